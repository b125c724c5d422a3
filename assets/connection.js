// Says so when the server does not answer, and goes to the sign-in form when a sign-in has ended.

import { send } from "./messages.js";

/** @param {{ ok: boolean, status?: number }} response */
function noteResponse({ ok, status }) {
  // At any address, the server shows the form to a visitor who is not signed in.
  if (status === 401) location.search = "ended";
  const wasOffline = document.body.classList.contains("offline");
  document.body.classList.toggle("offline", !ok);
  if (wasOffline && ok) send("refresh");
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
  if (error) noteResponse(error instanceof Response ? error : { ok: false });
  else if (data) noteResponse({ ok: true });
}

/** Another tab may have changed what this one shows. */
export function refreshOnReturn() {
  document.addEventListener("visibilitychange", () => {
    if (!document.hidden && document.getElementById("page")) send("refresh");
  });
}
