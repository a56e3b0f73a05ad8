"""The base class of every block."""

import copy
import inspect
import sys
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, dataclass_transform

import numpy as np

from blocks.runtime.core.control import Control
from blocks.runtime.core.errors import WiringError
from blocks.runtime.core.hints import resolve
from blocks.runtime.core.parameters import REQUIRED, Parameter
from blocks.runtime.core.ports import Ports, method_ports
from tinsic_dsp.errors import InputError


@dataclass
class Context:
    """What a running block knows of its run."""

    seed: int
    stream: str  # names the block's random stream
    control: Control = field(default_factory=Control)
    attached: list[Any] = field(default_factory=list)

    def take_attached(self) -> list[Any]:
        """The values attached since the last output."""
        taken, self.attached = self.attached, []
        return taken


@dataclass_transform(eq_default=False)
class Block:
    """One step of a flowgraph.

    Annotated class attributes are the parameters, and the annotations of `work` are the ports:

        work(self) -> Iterator[T]           a source
        work(self, x: S) -> T               one value out for each value in
        work(self, x: S) -> Iterator[T]     any number out
        work(self, x: S) -> None            a sink

    A keyword-only argument of `work` asks, by type, for an upstream value of the same frame.

    >>> class Scale(Block):
    ...     gain: float = 2.0
    ...     def work(self, x: float) -> float:
    ...         return self.gain * x
    >>> Scale(gain=3).work(2.0)
    6.0
    """

    role: ClassVar[str | None] = None  # its place in a flowgraph; also names its random stream
    stateless: ClassVar[bool] = False  # no result depends on an earlier call, so copies may run
    local: ClassVar[bool] = False  # stays in the main process, as every sink does
    piggyback: ClassVar[bool] = False  # a sink that never waits: its feeder's thread calls it
    attaches: ClassVar[tuple[type, ...]] = ()  # the types that `work` passes to `attach`
    parameters: ClassVar[dict[str, Parameter]] = {}

    if TYPE_CHECKING:
        work: ClassVar[Callable[..., Any]]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.parameters = _collect_parameters(cls)
        for name, declared in cls.parameters.items():
            if not declared.required:
                setattr(cls, name, declared.default)

    def __init__(self, *values: Any, **named: Any) -> None:
        owner = type(self).__name__
        given = _bind(owner, self.parameters, values, named)
        for name, declared in self.parameters.items():
            if name in given:
                setattr(self, name, declared.check(given[name], owner))
            elif declared.required:
                raise InputError(f"{owner} needs its parameter {name} ({declared.expectation})")
            elif isinstance(declared.default, list | dict | set):
                setattr(self, name, copy.copy(declared.default))
        self.__post_init__()

    def __post_init__(self) -> None:
        """Check parameters against each other, and set up plain state."""

    def start(self) -> None:
        """Open files and sockets. Runs before the first value, where `work` will run."""

    def flush(self) -> Iterable[Any] | None:
        """Runs when the input has ended, and may yield last values."""
        return None

    def stop(self) -> None:
        """Close what `start` opened. Runs however the run ends."""

    def give_up(self, value: Any) -> Any:
        """For a loop's last block: turn a value that has used up its passes into one to leave."""
        raise NotImplementedError(
            "a frame is still in the loop after the last pass allowed; let it leave sooner, "
            "raise the loop's max_passes, or define give_up"
        )

    def rng(self, frame: int, *keys: int) -> np.random.Generator:
        """A generator that depends only on the graph's seed, this block's role, frame and keys."""
        stream = zlib.crc32(self._context.stream.encode())
        seed = np.random.SeedSequence(self._context.seed, spawn_key=(stream, frame, *keys))
        return np.random.default_rng(seed)

    def attach(self, value: Any) -> None:
        """Send `value` along with the next output, for the blocks that ask for its type."""
        attached = self._context.attached
        attached[:] = [*(other for other in attached if type(other) is not type(value)), value]

    @property
    def stopping(self) -> bool:
        """True once the sources should end. A source that waits for data polls this."""
        return self._context.control.is_stopping()

    @classmethod
    def declared_ports(cls) -> Ports:
        """The ports that the class's `work` declares or inherits."""
        methods = [vars(base)["work"] for base in reversed(cls.__mro__) if "work" in vars(base)]
        if not methods:
            raise WiringError(f"{cls.__name__} has no work method; define `def work(self, value)`")
        ports = Ports()
        for method in methods:
            ports = method_ports(method, ports)
        return ports

    def ports(self) -> Ports:
        """This block's ports. Override it if they depend on the parameters."""
        return self.declared_ports()

    def block_name(self) -> str:
        """What errors, statistics and drawings call this block."""
        return type(self).__name__

    @property
    def _context(self) -> Context:
        if "_bound" not in vars(self):
            self._bound = Context(seed=0, stream=self.role or self.block_name())
        return self._bound

    def __repr__(self) -> str:
        settings = (f"{name}={getattr(self, name, None)!r:.40}" for name in self.parameters)
        return f"{self.block_name()}({', '.join(settings)})"


def bind_context(block: Block, context: Context | None) -> None:
    """Make `block` part of a run, or with None release it."""
    if context is None:
        vars(block).pop("_bound", None)
    else:
        block._bound = context


def message_types(block: Block) -> tuple[type, ...]:
    """Every type that `block` declares for what it takes, asks for, gives or attaches."""
    ports = block.ports()
    return (*ports.takes, *ports.gives, *ports.asks.values(), *block.attaches)


def _collect_parameters(cls: type[Block]) -> dict[str, Parameter]:
    found: dict[str, Parameter] = {}
    for base in reversed(cls.__mro__[1:]):
        found |= vars(base).get("parameters", {})
    annotations = inspect.get_annotations(cls)
    namespace = getattr(sys.modules.get(cls.__module__), "__dict__", {})
    for name in {**annotations, **vars(cls)}:
        value = vars(cls).get(name, REQUIRED)
        annotated = name in annotations and "ClassVar" not in str(annotations[name])
        if not (annotated or name in found or isinstance(value, Parameter)):
            continue
        if name.startswith("_") or name in inspect.get_annotations(Block):
            continue
        if hasattr(Block, name):
            raise InputError(f"{cls.__name__}.{name} hides a method of Block; rename the parameter")
        known = found.get(name, Parameter())
        declared = value if isinstance(value, Parameter) else replace(known, default=value)
        kind = resolve(annotations[name], namespace) if annotated else known.type
        found[name] = replace(declared, name=name, type=kind)
    return found


def _bind(
    owner: str, names: dict[str, Parameter], values: tuple[Any, ...], named: dict[str, Any]
) -> dict[str, Any]:
    listing = f"its parameters are {', '.join(names)}" if names else "it has none"
    by_position = [name for name, declared in names.items() if not declared.kw_only]
    if len(values) > len(by_position):
        raise InputError(f"{owner} was given {len(values)} parameters; {listing}")
    given = dict(zip(by_position, values, strict=False))
    for name in named:
        if name not in names:
            raise InputError(f"{owner} has no parameter {name!r}; {listing}")
        if name in given:
            raise InputError(f"{owner} was given {name} twice, by position and by name")
    return given | named
