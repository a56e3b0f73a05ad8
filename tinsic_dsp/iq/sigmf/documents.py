"""Writing SigMF metadata, with the `tinsic` extension."""

import json
import re

from tinsic_dsp.iq.dates import to_iso
from tinsic_dsp.iq.recording import Metadata
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.sigmf.meta import EXTENSION, Document

SIGMF_VERSION = "1.2.0"
_SINCE_1_1 = {"tinsic:carrier_spread", "tinsic:delay_spread", "tinsic:fingerprint", "tinsic:member"}


def new_document(sample_type: SampleType, channels: int, metadata: Metadata) -> Document:
    """The metadata of a recording with one capture and no annotations."""
    document = {"global": {"core:version": SIGMF_VERSION}, "captures": [], "annotations": []}
    state(document, sample_type, channels, metadata)
    declare_extension(document)
    return document


def state(document: Document, sample_type: SampleType, channels: int, metadata: Metadata) -> None:
    """Put a recording's layout, and each value that `metadata` knows, into a document."""
    whole = {
        "core:datatype": sample_type.name,
        "core:sample_rate": metadata.sample_rate,
        "core:num_channels": channels,
        "tinsic:symbol_rate": metadata.symbol_rate,
        "tinsic:rolloff": metadata.rolloff,
        "tinsic:aligned": None if metadata.aligned else False,
        "tinsic:carrier_spread": metadata.carrier_spread,
        "tinsic:delay_spread": metadata.delay_spread,
        "tinsic:waveform": metadata.waveform and metadata.waveform.to_dict(),
    }
    capture = {
        "core:frequency": metadata.frequency,
        "core:datetime": metadata.start_time and to_iso(metadata.start_time),
    }
    for place, fields in ((document["global"], whole), (first_capture(document), capture)):
        place.update({key: value for key, value in fields.items() if value is not None})


def first_capture(document: Document) -> Document:
    """The first capture, which is added if there is none."""
    document["captures"] = document.get("captures") or [{"core:sample_start": 0}]
    capture: Document = document["captures"][0]
    return capture


def declare_extension(document: Document) -> None:
    """List our extension, at the lowest version that has the fields in use."""
    extensions = document["global"].setdefault("core:extensions", [])
    if not isinstance(extensions, list):  # before SigMF 1.0 it was an object
        return
    ours = next((entry for entry in extensions if entry.get("name") == EXTENSION), None)
    if ours is None:
        extensions.append(ours := {"name": EXTENSION, "version": "1.0.0", "optional": True})
    if ours["version"].startswith("1.0.") and document["global"].keys() & _SINCE_1_1:
        ours["version"] = "1.1.0"


def point_at(document: Document, file_name: str, header_bytes: int) -> None:
    """Make metadata describe a file that is not a `.sigmf-data` file."""
    document["global"]["core:dataset"] = file_name
    if header_bytes:
        document["captures"][0]["core:header_bytes"] = header_bytes


def render(document: Document) -> bytes:
    """The JSON, indented, but with each annotation and each list of numbers on one line."""
    rest = {key: value for key, value in document.items() if key != "annotations"}
    text = json.dumps(rest, indent=2).removesuffix("\n}")
    # A string cannot hold a raw line end, so this matches nothing inside one.
    text = re.sub(r"\[\n[\d,\s]+\]", lambda numbers: json.dumps(json.loads(numbers[0])), text)
    lines = ",".join(f"\n    {json.dumps(entry)}" for entry in document.get("annotations") or [])
    return f'{text},\n  "annotations": [{lines}\n  ]\n}}\n'.encode()
