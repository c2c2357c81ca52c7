"""A worker with no process round it, on a clock that the test moves."""

from streamproc.alerts import Thresholds
from streamproc.stream import keys
from streamproc.stream.linker import Linker
from streamproc.stream.processor import Processor
from streamproc.stream.revise import Reviser
from streamproc.stream.store import Store

IDLE_S = 1000.0


def worker(redis, pipeline, keep=10_000, store=Store):
    store = store(redis, keep)
    return Processor(Reviser(pipeline, Thresholds(), store, IDLE_S), Linker(store, 5, IDLE_S))


def wait(redis, processor, seconds):
    redis.hincrbyfloat(keys.CLOCK, "run_s", seconds)
    return processor.tend()
