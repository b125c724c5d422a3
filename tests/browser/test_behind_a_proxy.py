"""A lab's server with a password, behind a reverse proxy that shows it under a path."""

import http.client
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from playwright.sync_api import expect

from benchmarks.harness import served, upload
from tests.browser.steps import download, expect_accessible, open_menu, press, type_in


@contextmanager
def proxy(port):
    """It takes /lab/qt off the path, gives its own Host, and knows no other path."""

    class Relay(BaseHTTPRequestHandler):
        def relay(self):
            if not self.path.startswith("/lab/qt/"):
                return self.send_error(404)
            headers = dict(self.headers) | {
                "Host": f"127.0.0.1:{port}",
                "X-Forwarded-Host": self.headers["Host"],
            }
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            behind = http.client.HTTPConnection("127.0.0.1", port)
            with suppress(OSError, http.client.HTTPException):
                behind.request(self.command, self.path.removeprefix("/lab/qt"), body, headers)
                with behind.getresponse() as answer:
                    self.send_response_only(answer.status)
                    for name, value in answer.getheaders():
                        self.send_header(name, value)
                    self.end_headers()
                    self.wfile.write(answer.read())
            return behind.close()

        do_GET = do_POST = do_PUT = relay

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as relay:
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{relay.server_port}/lab/qt/"
        finally:
            relay.shutdown()


def test_sign_in_upload_export_and_a_lost_server(browser, beats, tmp_path):
    beats.to_csv(tmp_path / "=cmd.csv")
    with (
        served(tmp_path / "lab", "--url-prefix", "/lab/qt", QTLAG_PASSWORD="open sesame") as server,
        proxy(urlsplit(server.url).port) as url,
        browser.new_context() as context,
    ):
        page, lost = context.new_page(), []
        page.on("response", lambda response: response.status == 404 and lost.append(response.url))
        page.goto(url)
        expect_accessible(page)
        page.get_by_label("Password").fill("open sesame")
        press(page, "Sign in")
        upload(page, tmp_path / "=cmd.csv")
        expect(page.locator("h1")).to_have_text("=cmd")
        assert page.url.startswith(f"{url}recording/")
        assert download(page, "Beats", tmp_path).name == "cmd-beats.csv"
        page.get_by_role("link", name="Recordings").click()
        page.get_by_role("link", name="Open =cmd").click()
        page.wait_for_selector('[data-handle="exercise_end"]')
        assert lost == []

        server.process.kill()
        open_menu(page, "Markers")
        type_in(page, "Exercise ramp start", 300)
        expect(page.get_by_text("Not saved yet. qtlag does not answer")).to_be_visible()
        expect(page.locator("#saved")).to_have_text("Not saved")
