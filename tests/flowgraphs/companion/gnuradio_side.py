"""Flowgraphs for GNU Radio's own Python: `gnuradio_side.py FUNCTION JSON_OF_ITS_ARGUMENTS`."""

import json
import runpy
import sys
import time

import numpy as np
import pmt
from gnuradio import blocks, gr
from tinsic_grc.crowd import CrowdSource
from tinsic_grc.receiver import Receiver
from tinsic_grc.transmitter import Transmitter


def print_pdus(store, first=0):
    pdus = [pmt.to_python(store.get_message(n)) for n in range(first, store.num_messages())]
    rows = [facts | {"data": data} for facts, data in pdus]
    print(json.dumps(rows, default=lambda array: array.tobytes().hex()), flush=True)


def decode(path, runs=1, **settings):
    graph, store = gr.top_block(), blocks.message_debug()
    source, receiver = blocks.file_source(gr.sizeof_gr_complex, path), Receiver(**settings)
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    for _ in range(runs):
        before = store.num_messages()
        source.seek(0, 0)
        graph.run()
        print_pdus(store, before)


def crowd(antennas, traffic, **air):
    graph, store = gr.top_block(), blocks.message_debug()
    source = CrowdSource(antennas=antennas, **air, **traffic)
    receiver = Receiver(antennas=antennas, whole_payload=True, **air)
    for port in range(antennas):
        graph.connect((source, port), (receiver, port))
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.run()
    print_pdus(store)


def send(path, messages, **settings):
    """Lists are sent as PDUs, and all else as it is. Prints each tag's offset and value."""
    graph, sink, transmitter = gr.top_block(), blocks.vector_sink_c(), Transmitter(**settings)
    graph.connect(transmitter, sink)
    *early, last = messages
    finished, late = transmitter.finished, [last]

    def finish_with_the_last_message():
        """It comes at the worst moment: after GNU Radio has emptied the queue for the last time."""
        if (is_finished := finished()) and late:
            post(late.pop())
        return is_finished

    def post(message):
        is_pdu = isinstance(message, list)
        value = pmt.to_pmt(np.uint8(message) if is_pdu else message)
        transmitter._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, value) if is_pdu else value)

    transmitter.finished = finish_with_the_last_message
    for message in early:
        post(message)
    graph.start()
    while not sink.tags():
        time.sleep(0.01)
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.wait()
    np.complex64(sink.data()).tofile(path)
    print(json.dumps([[tag.offset, pmt.to_long(tag.value)] for tag in sink.tags()]))


def endless(**settings):
    """All three blocks. Each line of input names a method of the flowgraph to call."""
    graph, add = gr.top_block(), blocks.add_cc()
    source, receiver = CrowdSource(users=0), Receiver(carrier_spread=100, show="text", **settings)
    strobe, transmitter = blocks.message_strobe(pmt.intern("hi"), 100), Transmitter(amplitude=9)
    graph.msg_connect(strobe, "strobe", transmitter, "pdus")
    graph.connect(source, add, blocks.throttle(gr.sizeof_gr_complex, 250e3), receiver)
    graph.connect(transmitter, (add, 1))
    for line in sys.stdin:
        getattr(graph, line.strip())()
        print("did", line.strip(), flush=True)


def without_radio(script, path):
    """Run a compiled flowgraph with a file in the Soapy source's place, so no device is sought."""
    from gnuradio import soapy

    class Radio(gr.hier_block2):
        def __init__(self, *_):
            ports = gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_gr_complex)
            super().__init__("radio", *ports)
            self.connect(blocks.file_source(gr.sizeof_gr_complex, path), self)

        def __getattr__(self, name):
            return (lambda *_: None) if name.startswith("set_") else super().__getattr__(name)

    soapy.source, sys.argv = Radio, [script]
    runpy.run_path(script, run_name="__main__")


globals()[sys.argv[1]](**json.loads(sys.argv[2]))
