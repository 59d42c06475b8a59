import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    files = (
        path for path in ROOT.glob("*/gdbf_*/**/*") if path.is_file() and path.suffix != ".pyc"
    )
    sources = {Path(*path.relative_to(ROOT).parts[1:]).as_posix() for path in files}
    assert len(sources) > 100
    assert sources <= set(zipfile.ZipFile(wheel).namelist())
