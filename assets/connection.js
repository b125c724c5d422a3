// Says so when the server does not answer, and goes to the sign-in form when a sign-in has ended.

import { send } from "./messages.js";

const RETRY_MS = 2000;
/** From this status on, it is a proxy that answers, in place of the server. */
const BAD_GATEWAY = 502;

let retry = 0;
/** Whether a callback of Dash has had no answer. Unlike a recording's changes, those are not sent again. */
let callbackLost = false;

/** @param {{ ok: boolean, status?: number }} response */
function noteResponse({ ok, status }) {
  // At any address, the server shows the form to a visitor who is not signed in.
  if (status === 401) location.search = "ended";
  const wasOffline = document.body.classList.contains("offline");
  document.body.classList.toggle("offline", !ok);
  clearTimeout(retry);
  if (isUnanswered(status)) retry = setTimeout(askWhetherBack, RETRY_MS);
  if (!wasOffline || !ok) return;
  send("refresh");
  if (callbackLost) send("reconnected");
  callbackLost = false;
}

/** @param {number} [status] */
const isUnanswered = (status) => status === undefined || status >= BAD_GATEWAY;

function askWhetherBack() {
  const root = document.querySelector(".brand")?.getAttribute("href");
  request(`${root}health`).catch(() => {}); // `request` arranges the next try
}

/**
 * Asks one of the server's plain routes. Like `fetch`, it throws if there is no response.
 * @param {string} url
 * @param {object} [body] Posted as JSON. Without one, the request is a GET.
 */
export async function request(url, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  try {
    const response = await fetch(url, post);
    noteResponse(response);
    return response;
  } catch (error) {
    noteResponse({ ok: false });
    throw error;
  }
}

/**
 * Dash's renderer calls this after each callback.
 * @param {{ clientside_function: object | null }} callback
 * @param {CallbackResult} result
 */
export function callbackResolved(callback, { data, error }) {
  // Dash throws a ReferenceError, and sends nothing, if a callback's components are not on the page.
  if (callback.clientside_function || error instanceof ReferenceError) return;
  if (error) {
    callbackLost = true;
    noteResponse(error instanceof Response ? error : { ok: false });
  } else if (data) noteResponse({ ok: true, status: 200 });
}

/** Another tab may have changed what this one shows. */
export function refreshOnReturn() {
  document.addEventListener("visibilitychange", () => {
    if (!document.hidden && document.getElementById("page")) send("refresh");
  });
}
