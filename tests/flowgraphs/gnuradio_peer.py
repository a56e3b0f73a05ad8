"""One end of a link, in real GNU Radio. The system's Python runs this, not the project's."""

import sys
import time

import numpy as np
import pmt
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


def as_items(graph, path, kind):
    """The last block of a chain that makes a file of complex floats into items of some kind."""
    values = np.fromfile(path, np.complex64)
    stamp = pmt.make_tuple(pmt.from_uint64(1_767_268_800), pmt.from_double(0.5))
    tags = [gr.tag_utils.python_to_tag((0, pmt.intern("rx_time"), stamp, pmt.PMT_F))]
    if kind in {"interleaved", "antenna-vectors"}:
        join = (
            blocks.interleave(COMPLEX)
            if kind == "interleaved"
            else blocks.streams_to_vector(COMPLEX, 3)
        )
        for antenna in range(3):
            graph.connect(
                blocks.vector_source_c(values[antenna::3], False, 1, tags), (join, antenna)
            )
        return join
    convert = {
        "samples": blocks.copy(COMPLEX),
        "vectors": blocks.stream_to_vector(COMPLEX, 100),
        "shorts": blocks.complex_to_interleaved_short(False, 32768),
        "short-pairs": blocks.complex_to_interleaved_short(True, 32768),
    }[kind]
    graph.connect(blocks.vector_source_c(values, False, 1, tags), convert)
    return convert


def send_items(graph, path, *kinds_and_addresses):
    for kind, address in (pair.split("=") for pair in kinds_and_addresses):
        items = as_items(graph, path, kind)
        size = items.output_signature().sizeof_stream_item(0)
        graph.connect(items, zeromq.push_sink(size, 1, address, 100, True))
    graph.start()
    time.sleep(600)


def save_items(graph, path, *kinds_and_relative_rates):
    sinks = []
    for pair in kinds_and_relative_rates:
        kind, relative = pair.split("=")
        items, is_short = as_items(graph, path, kind), "short" in kind
        size = items.output_signature().sizeof_stream_item(0)
        number = blocks.GR_FILE_SHORT if is_short else blocks.GR_FILE_FLOAT
        layout = (number, not is_short, 8000 // size + 1, pmt.make_dict(), False)
        sinks.append(blocks.file_meta_sink(size, f"{path}.{pair}", 4e5, float(relative), *layout))
        graph.connect(items, sinks[-1])
    graph.run()
    for sink in sinks:
        sink.close()


if __name__ == "__main__":
    actions = (send, record, send_items, save_items)
    {action.__name__: action for action in actions}[sys.argv[1]](gr.top_block(), *sys.argv[2:])
