"""JupyterLab in a real browser: open a study, change a parameter, run all cells, and export the PDF from the menu."""

import json
import os
import subprocess
import sys

from product import wait_until
from pypdf import PdfReader

from relcore.workbook.studies import copy_workbook


def test_a_study_is_changed_run_and_exported(tmp_path, browser):
    def choose(*path):
        page.locator(".lm-MenuBar-itemLabel", has_text=path[0]).click()
        for label in path[1:]:
            page.locator(".lm-Menu").get_by_text(label, exact=True).click()

    def servers():
        return [file for file in (tmp_path / "runtime").glob("jpserver-*.json") if file.read_text().endswith("}")]

    copy_workbook(tmp_path)
    settings = tmp_path / "settings/@jupyterlab/notebook-extension/tracker.jupyterlab-settings"
    settings.parent.mkdir(parents=True)
    settings.write_text('{"windowingMode": "none"}')  # so that cells out of view can be found
    folders = {
        "JUPYTER_RUNTIME_DIR": "runtime",
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "w",
    }
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--LabApp.news_url=None"]
    options += [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options],
        cwd=tmp_path,
        env=os.environ | {name: str(tmp_path / folder) for name, folder in folders.items()},
        stderr=subprocess.DEVNULL,
    ) as lab:
        try:
            wait_until(servers)
            server = json.loads(servers()[0].read_text())
            page = browser.new_page(viewport={"width": 1300, "height": 1000})
            page.set_default_timeout(120_000)
            page.goto(f"{server['url']}lab/tree/notebooks/agt_vehicle.ipynb?token={server['token']}")
            page.get_by_text("| Idle").wait_for()
            page.locator(".cm-line", has_text="repair_time: Positive").click()
            page.keyboard.press("Home")
            page.keyboard.press("Shift+End")
            page.keyboard.type("repair_time: Positive = 3.0")
            choose("Run", "Run All Cells")
            page.locator(".jp-OutputArea").get_by_text("misses the 99").first.wait_for()
            page.locator(".jp-OutputArea").get_by_text("Made by relcore").wait_for()
            with page.expect_download() as download:
                choose("File", "Save and Export Notebook As", "Relcore_pdf")
            download.value.save_as(tmp_path / "exported.pdf")
        finally:
            lab.terminate()
    assert "available 97.95" in PdfReader(tmp_path / "exported.pdf").pages[0].extract_text()
