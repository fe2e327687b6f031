from lightloop_core.jit import compiled


def test_it_compiles_where_no_cache_can_be_written():
    homeless = eval("lambda: 7")  # With no source file, numba finds no place for a cache.
    assert compiled(homeless)() == 7
