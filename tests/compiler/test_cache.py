import itertools

from livesynth.compiler import cache

TEXT = "define void @run() {{\nret void\n}}\n; {}"


def start_afresh(monkeypatch):
    monkeypatch.setattr(cache, "_compiled", itertools.count())
    cache.compiled.cache_clear()
    cache._drop_oldest_files.cache_clear()


def test_the_first_kernels_of_a_process_serve_the_next(monkeypatch, tmp_path):
    monkeypatch.setenv("LIVESYNTH_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_KEPT_FROM_START", 3)
    start_afresh(monkeypatch)
    for number in range(5):
        cache.compiled(TEXT.format(number))
    assert len(list(tmp_path.iterdir())) == 3

    start_afresh(monkeypatch)
    monkeypatch.setattr(cache, "assemble", None)
    assert cache.compiled(TEXT.format(0)).address("run")

    start_afresh(monkeypatch)
    monkeypatch.setattr(cache, "_MOST_FILES", 1)
    cache._drop_oldest_files()
    assert len(list(tmp_path.iterdir())) == 1


def test_a_damaged_file_is_compiled_again(monkeypatch, tmp_path):
    monkeypatch.setenv("LIVESYNTH_CACHE", str(tmp_path))
    start_afresh(monkeypatch)
    cache.compiled(TEXT.format(0))
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    path.write_bytes(whole[:-9])
    start_afresh(monkeypatch)
    assert cache.compiled(TEXT.format(0)).address("run")
    assert path.read_bytes() == whole
