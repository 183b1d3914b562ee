import errno
import os
import signal
import threading

import pytest

from numeric.files import replacing, staging_directory, write_text
from numeric.signals import exit_on_termination, uninterrupted


def test_replacing_a_file_keeps_its_links_and_its_privacy(tmp_path):
    target, link = tmp_path / "a.csv", tmp_path / "link.csv"
    target.touch(mode=0o600)
    link.symlink_to(target)
    with replacing(link) as scratch:
        scratch.write_text("new")
    assert (link.is_symlink(), target.read_text()) == (True, "new")
    assert target.stat().st_mode & 0o777 == 0o600


def test_a_failed_write_leaves_the_old_file(tmp_path):
    target = tmp_path / "a.csv"
    target.write_text("old")

    def write_half():
        with replacing(target) as scratch:
            scratch.write_text("half")
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("has_hard_links", [True, False])
def test_a_file_that_appears_meanwhile_is_kept(has_hard_links, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "no hard links")

    def write_while_another_does(target):
        with replacing(target, overwrite=False) as scratch:
            scratch.write_text("ours")
            target.write_text("theirs")

    if not has_hard_links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(FileExistsError, match=r"a\.csv"):
        write_while_another_does(tmp_path / "a.csv")
    write_text(tmp_path / "b.csv", "ours", overwrite=False)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {
        "a.csv": "theirs",
        "b.csv": "ours",
    }


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=write_text, args=(pipe, "text"), daemon=True)
    writer.start()
    assert (pipe.read_text(), pipe.is_fifo()) == ("text", True)


@pytest.mark.parametrize("writing", [replacing, staging_directory])
def test_termination_leaves_nothing_behind(writing, tmp_path):
    def write_until_terminated():
        with writing(tmp_path / "out") as scratch:
            (scratch / "part" if scratch.is_dir() else scratch).write_text("half")
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(SystemExit, match="143"):
        write_until_terminated()
    assert (list(tmp_path.iterdir()), signal.getsignal(signal.SIGTERM)) == ([], signal.SIG_DFL)


@pytest.mark.parametrize(
    ("number", "stop"), [(signal.SIGTERM, SystemExit), (signal.SIGINT, KeyboardInterrupt)]
)
def test_a_signal_waits_for_the_end_of_an_uninterrupted_block(number, stop):
    steps = []

    def work():
        with exit_on_termination(), uninterrupted():
            signal.raise_signal(number)
            steps.append("finished")

    with pytest.raises(stop):
        work()
    assert steps == ["finished"]
