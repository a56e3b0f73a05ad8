"""One end of a link, in real GNU Radio. The system's Python runs this, not the project's."""

import sys
import time

from gnuradio import blocks, gr, zeromq

COMPLEX = gr.sizeof_gr_complex


def send(graph, kind, address, path, tags):
    """Play a file into a sink: once for PUSH, and over and over at 100 kS/s for PUB."""
    source = blocks.file_source(COMPLEX, path, kind == "pub")
    tagger = blocks.stream_to_tagged_stream(COMPLEX, 1, 1000, "packet_len")
    sink = getattr(zeromq, f"{kind}_sink")(COMPLEX, 1, address, 100, tags == "True")
    throttle = [blocks.throttle(COMPLEX, 1e5)] if kind == "pub" else []
    graph.connect(source, *throttle, tagger, sink)
    graph.start()
    time.sleep(600)  # the test ends this program


def record(graph, address, path, count, tags):
    source = zeromq.pull_source(COMPLEX, 1, address, 100, tags == "True")
    sink = blocks.file_sink(COMPLEX, path)
    graph.connect(source, sink)
    graph.start()
    while sink.nitems_read(0) < int(count):  # a ZeroMQ source never ends by itself
        time.sleep(0.05)
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    {"send": send, "record": record}[sys.argv[1]](gr.top_block(), *sys.argv[2:])
