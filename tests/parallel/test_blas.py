from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_info

from gridsolar.parallel.blas import one_blas_thread


def limits():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def limits_when_held():
    with one_blas_thread():
        return limits()


def test_it_is_held_whichever_thread_asks_and_is_then_freed():
    limits_when_held()  # This loads SciPy's copy of BLAS.
    before = limits()
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        assert first.submit(limits_when_held).result() == {1}
        assert second.submit(limits_when_held).result() == {1}
        assert limits_when_held() == {1}
    assert limits() == before


def test_a_task_that_ends_does_not_free_it_for_one_that_goes_on():
    with one_blas_thread(), ThreadPoolExecutor(1) as other:
        other.submit(limits_when_held).result()
        assert limits() == {1}
