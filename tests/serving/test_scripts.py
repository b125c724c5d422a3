"""How the page's modules and pictures are served."""

import re
import shutil

from components.server import create_server
from components.serving import assets
from components.serving.deployment import Deployment
from qtlag.report import palette


def test_modules_are_served_under_a_prefix_and_pictures_carry_the_palette(tmp_path):
    client = create_server(Deployment(tmp_path, prefix="/lab/")).test_client()
    page = client.get("/lab/").text
    (entry,) = re.findall(r'<script[^>]* src="(/lab/assets/[^"]+)"', page)
    with client.get(entry) as module:
        assert module.mimetype == "text/javascript"
        assert "new DashRenderer" in module.text
    assert f"--accent:{palette.ACCENT}" in page
    assert f"--accent:{palette.ACCENT}" in client.get("/lab/assets/logo.svg").text
    assert client.get("/lab/assets/none.svg").status_code == 404


def test_a_change_to_one_module_gives_every_module_a_new_address(tmp_path, monkeypatch):
    def addresses():
        return set(re.findall(r'"(/assets/[^"]+)"', assets.script_tags("/")))

    monkeypatch.setattr(assets, "ASSETS", shutil.copytree(assets.ASSETS, tmp_path / "assets"))
    before = addresses()
    assert before == addresses()
    (tmp_path / "assets/dom.js").write_text("export {};")
    assert before
    assert before.isdisjoint(addresses())
