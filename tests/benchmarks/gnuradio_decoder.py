"""Times GNU Radio's polar list decoder. The system's Python runs this, not the project's.

Arguments: a file of float32 LLRs in GNU Radio's convention, a file for the decoded bits, the list
size, the code's length and its frozen positions. Prints the CPU seconds for each decode.
"""

import sys
import time

from gnuradio import blocks, fec, gr

if __name__ == "__main__":
    llr_file, bit_file = sys.argv[1:3]
    list_size, length, *frozen = map(int, sys.argv[3:])
    code = fec.polar_decoder_sc_list.make(
        list_size, length, length - len(frozen), frozen, [0] * len(frozen)
    )
    graph, sink = gr.top_block(), blocks.file_sink(gr.sizeof_char, bit_file)
    decoder = fec.decoder(code, gr.sizeof_float, gr.sizeof_char)
    graph.connect(blocks.file_source(gr.sizeof_float, llr_file), decoder, sink)
    started = time.process_time()
    graph.run()
    spent = time.process_time() - started
    sink.close()
    with open(llr_file, "rb") as llrs:
        print(spent / (len(llrs.read()) / 4 / length))
