import sys
from importlib.util import find_spec

import pytest


@pytest.fixture
def extra():
    if find_spec("numba_cuda") is None:
        pytest.skip("the extra [cuda] is not installed; scripts/test-cuda runs this")


@pytest.fixture
def cuda(extra):
    """`numba.cuda`, with a GPU or its simulator behind it."""
    from numba import cuda

    if not cuda.is_available():
        pytest.skip("there is no GPU, and NUMBA_ENABLE_CUDASIM is not set")
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)  # The simulator spins at barriers. Its threads also interleave more this way.
    yield cuda
    sys.setswitchinterval(interval)


@pytest.fixture
def gpu(cuda):
    from hpcsp.parallel.world import World
    from hpcsp.solvers.cuda.gpu import open_gpu

    with open_gpu(World()) as gpu:
        yield gpu
