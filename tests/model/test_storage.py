import os
import shutil

import pytest

from gdbf_model import GdbfError
from gdbf_model.files.storage import check_place, claim, copy_file, write_file


def test_an_interrupted_copy_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def half(source, target):
        target.write(source.read(2))
        raise KeyboardInterrupt

    source, target = tmp_path / "new.vcd", tmp_path / "out" / "waves.vcd"
    write_file(source, "new!")
    write_file(target, "old")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(shutil, "copyfileobj", half)
        copy_file(source, target)
    assert [file.read_text() for file in target.parent.iterdir()] == ["old"]
    copy_file(source, target)
    assert [file.read_text() for file in target.parent.iterdir()] == ["new!"]


def test_a_link_and_a_pipe_stay_what_they_are(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "file")
    write_file(tmp_path / "link", "α")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "file").read_bytes() == "α".encode()
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        copy_file(tmp_path / "file", tmp_path / "pipe")
        assert reader.read() == "α".encode()


def test_the_root_is_a_folder_too():
    with pytest.raises(GdbfError, match="it is a folder"):
        check_place("/")


def test_a_place_has_one_writer_whatever_it_is_called(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "run.json")
    with claim(tmp_path / "run.json") as first:
        with claim(tmp_path / "link") as second, claim(tmp_path / "other.json") as other:
            assert (first, second, other) == (True, False, True)
        with claim(tmp_path / "run.json") as third:
            assert not third
    with claim(tmp_path / "run.json") as later:
        assert later


def test_the_lock_does_not_depend_on_the_cache_and_leaves_nothing(tmp_path, monkeypatch):
    with claim(tmp_path / "run.json") as first:
        monkeypatch.setenv("GDBF_CACHE", str(tmp_path / "another"))
        with claim(tmp_path / "run.json") as second:
            assert (first, second) == (True, False)
    assert not list(tmp_path.iterdir())


def test_a_file_keeps_its_mode_and_a_read_only_one_its_content(tmp_path):
    file = tmp_path / "file"
    file.touch(0o600)
    write_file(file, "private")
    assert file.stat().st_mode & 0o777 == 0o600
    file.chmod(0o400)
    with pytest.raises(GdbfError, match="file: cannot write: it is read-only"):
        write_file(file, "other")
    assert file.read_text() == "private"
