// Says so when the server does not answer.
"use strict";

(() => {
  const send = window.fetch.bind(window);

  async function watched(...request) {
    let response;
    try {
      response = await send(...request);
      if (response.status === 401) location.search = "ended";
      return response;
    } finally {
      const wasLost = document.body.classList.contains("offline");
      document.body.classList.toggle("offline", !response?.ok);
      if (wasLost && response?.ok) window.qtlag.send("refresh", {});
    }
  }

  window.fetch = (url, options) => (/_dash-update-component|\/ask\//.test(url) ? watched : send)(url, options);

  // What is typed into a box that waits for Enter is not saved yet, so the page must not say so.
  const typing = (is) => (event) => {
    const waits = event.target.matches?.(".field input:is([type=number], [type=text])") && !event.target.closest("[aria-label=Note], [aria-label=Group], .go-to");
    if (waits && (is || event.type !== "keydown" || event.key === "Enter")) document.body.classList.toggle("typing", is);
  };
  document.addEventListener("input", typing(true));
  document.addEventListener("focusout", typing(false));
  document.addEventListener("keydown", typing(false));

  // Another tab may have changed what this one shows.
  document.addEventListener("visibilitychange", () => {
    if (!document.hidden && document.getElementById("page")) window.qtlag.send("refresh", {});
  });
})();
