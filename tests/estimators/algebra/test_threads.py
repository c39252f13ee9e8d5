from threadpoolctl import threadpool_info, threadpool_limits

from fusedbench.estimators.algebra.threads import blas_threads


def counts():
    return sorted(library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas")


def test_at_most_one_blas_keeps_its_threads_and_all_get_them_back():
    with threadpool_limits(2):
        before = counts()
        with blas_threads(100):
            assert set(counts()) == {1}
        with blas_threads(1000):
            assert counts() == [1] * (len(before) - 1) + before[-1:]
        assert counts() == before
