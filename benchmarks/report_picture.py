"""Take the manual's picture of the report: the default run of the simulated sample, in Chromium.

python -m benchmarks.report_picture
"""

import io
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from tests.evaluation.browser import Browser
from tests.support import ROOT, cli

PICTURE = ROOT / "docs" / "figures" / "report.png"
_WIDTH_PX, _HEIGHT_PX = 1280, 930
_PAINTED = """started.then(() => {
    document.documentElement.style.scrollbarWidth = "none";
    return new Promise((done) => setTimeout(done, 2000));
})"""


def main() -> None:
    with TemporaryDirectory() as folder:
        page, track = Path(folder, "report.html"), Path(folder, "track.csv")
        outputs = ("--report", page, "-o", track)
        done = cli("run", "sample_data", "--reference", "sample_data/truth.csv", *outputs, cwd=ROOT)
        if done.returncode:
            raise SystemExit(done.stderr)
        with closing(Browser(Path(folder, "profile"))) as browser:
            browser.visit(page, _WIDTH_PX, _PAINTED, _HEIGHT_PX)
            picture = Image.open(io.BytesIO(browser.screenshot()))
    picture.save(PICTURE, optimize=True)
    print(f"{PICTURE}: {PICTURE.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
