import os

import pytest

from jaxstow import InputError
from jaxstow.formats.common import files
from jaxstow.formats.common.files import write_atomic
from jaxstow.model.cargo.imdg import parse_class


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_however_it_was_saved(encoding, end):
    original = "id;Größe\nA;20\n"
    assert files.decode(original.replace("\n", end).encode(encoding), "f") == original


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"id,size\nA,20\nB\0,20\n", "line 3: holds a zero byte"),
        ("id".encode("utf-16")[:-1], "damaged utf-16"),
    ],
)
def test_damaged_text_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        files.decode(data, "f")


def test_missing_files_folders_and_huge_files_are_refused(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 1)
    for name, cause in (("absent", "no such file"), ("", "a folder"), ("huge", "limit of 64 MiB")):
        with pytest.raises(InputError, match=cause):
            files.read_text(tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_atomic(tmp_path / "plan", "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_atomic(tmp_path / "plan", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan", "old")]


def test_writing_keeps_links_and_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_atomic(link, b"new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o640)


@pytest.mark.parametrize(
    ("spelling", "name"),
    [("3.0", "3"), ("5,1", "5.1"), ("1.3G", "1.3"), ("1.4 s", "1.4"), ("IMO class 8", "8"), ("3.2", "3")],
)
def test_spellings_of_classes(spelling, name):
    assert parse_class(spelling) == name


@pytest.mark.parametrize("spelling", ["2", "1", "10", "5.3", "3G", "8.1", "", "three"])
def test_what_is_no_class_is_refused(spelling):
    with pytest.raises(ValueError, match="IMDG class"):
        parse_class(spelling)
