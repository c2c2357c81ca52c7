import math
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

from streamproc.cli import options, stream_options
from streamproc.cli.options import option
from streamproc.errors import InputError
from streamproc.stream.settings import HOST, PORT, Kafka

if TYPE_CHECKING:
    from streamproc.read import ReadOptions


@options.with_groups(reading=options.read_options)
@options.with_groups(broker=stream_options.kafka_options)
def send(
    files: Annotated[list[Path], Argument(help="Detections; - is standard input.")],
    reading: "ReadOptions",
    broker: Callable[[str], Kafka],
    to: Annotated[
        str, option("to", "http://HOST:PORT or kafka://HOST:PORT.", metavar="URL")
    ] = f"http://{HOST}:{PORT}",
    follow: Annotated[
        bool, option("follow", "Keep sending what is added to these files or folders.")
    ] = False,
    token: stream_options.Token = None,
    wait_s: Annotated[
        float,
        option("wait_s", "Give up if the receiver is away for so long, unless following.", min=0),
    ] = 30.0,
) -> None:
    """Feed files to `serve` or to Kafka."""
    from streamproc.read import read_file
    from streamproc.read.follow import follow as followed
    from streamproc.stream.logs import configure_logs
    from streamproc.stream.sender import Sender
    from streamproc.stream.targets import HttpTarget, KafkaTarget

    configure_logs()
    wait_s = math.inf if follow else wait_s
    if to.startswith("kafka://"):
        sender = Sender(KafkaTarget(broker(to), wait_s))
    elif to.startswith(("http://", "https://")):
        sender = Sender(HttpTarget(to, token, wait_s))
    else:
        raise InputError("--to must be http://HOST:PORT, https://HOST:PORT or kafka://HOST:PORT")
    if follow:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            sender.send_all(followed(files, reading))
    else:
        sender.send_all(part for path in files for part in read_file(path, reading))
    print(sender.summary(), file=sys.stderr)
    if sender.all_rejected and not follow:
        raise Exit(1)
