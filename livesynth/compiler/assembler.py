"""Writing LLVM IR as text, which is many times quicker than building it from objects."""

from __future__ import annotations

import struct
from dataclasses import dataclass

DOUBLE, INT, LONG, BIT = "double", "i32", "i64", "i1"
_MANGLED = {DOUBLE: "f64", INT: "i32", LONG: "i64", BIT: "i1"}


@dataclass(frozen=True, eq=False)
class Lanes:
    """One value for each voice that the kernel runs at once."""

    code: Assembler
    element: str
    name: str

    def __str__(self) -> str:
        return f"{self.code.type(self.element)} {self.name}"

    def like(self, other: Lanes | float) -> Lanes:
        return other if isinstance(other, Lanes) else self.code.constant(self.element, other)

    def binary(self, instruction: str, other: Lanes | float, result: str | None = None) -> Lanes:
        return self.code.value(result or self.element, f"{instruction} {self}, {self.like(other).name}")

    def convert(self, instruction: str, element: str) -> Lanes:
        return self.code.value(element, f"{instruction} {self} to {self.code.type(element)}")

    def call(self, intrinsic: str, *others: Lanes | float) -> Lanes:
        return self.code.intrinsic(intrinsic, self, *map(self.like, others))

    def select(self, if_true: Lanes, if_false: Lanes) -> Lanes:
        return self.code.value(if_true.element, f"select {self}, {if_true}, {if_false}")

    def _arithmetic(self, name: str, other: Lanes | float) -> Lanes:
        return self.binary(f"f{name}" if self.element == DOUBLE else name, other)

    def __add__(self, other: Lanes | float) -> Lanes:
        return self._arithmetic("add", other)

    def __sub__(self, other: Lanes | float) -> Lanes:
        return self._arithmetic("sub", other)

    def __mul__(self, other: Lanes | float) -> Lanes:
        return self._arithmetic("mul", other)

    def __truediv__(self, other: Lanes | float) -> Lanes:
        return self.binary("fdiv", other)

    def __neg__(self) -> Lanes:
        return self.code.value(DOUBLE, f"fneg {self}") if self.element == DOUBLE else self.like(0) - self

    def __and__(self, other: Lanes | float) -> Lanes:
        return self.binary("and", other)

    def compare(self, relation: str, other: Lanes | float) -> Lanes:
        """`relation` is lt, le, gt, eq or ne. Only ne holds for NaN."""
        if self.element == DOUBLE:
            return self.binary("fcmp une" if relation == "ne" else f"fcmp o{relation}", other, BIT)
        return self.binary(f"icmp {'' if relation in ('eq', 'ne') else 's'}{relation}", other, BIT)

    def times_plus(self, factor: Lanes | float, term: Lanes | float) -> Lanes:
        """Fused here and never by LLVM, so that kernels of every width give the same bits."""
        return self.call("fmuladd", factor, term)


class Assembler:
    """One function. `declarations` is shared by the functions of a module."""

    def __init__(self, width: int, declarations: dict[str, None]) -> None:
        self.width = width
        self.declarations = declarations
        self.lines = ["entry:"]
        self.block = "entry"
        self._names = 0

    def type(self, element: str) -> str:
        return element if self.width == 1 else f"<{self.width} x {element}>"

    def new_name(self, prefix: str = "%v") -> str:
        self._names += 1
        return f"{prefix}{self._names}"

    def emit(self, instruction: str) -> str:
        name = self.new_name()
        self.lines.append(f"{name} = {instruction}")
        return name

    def value(self, element: str, instruction: str) -> Lanes:
        return Lanes(self, element, self.emit(instruction))

    def constant(self, element: str, number: float) -> Lanes:
        text = f"0x{struct.pack('>d', number).hex()}" if element == DOUBLE else str(int(number))
        return Lanes(self, element, text if self.width == 1 else f"splat ({element} {text})")

    def broadcast(self, element: str, scalar: str) -> Lanes:
        if self.width == 1:
            return Lanes(self, element, scalar)
        vector = self.type(element)
        first = self.emit(f"insertelement {vector} poison, {element} {scalar}, i32 0")
        return self.value(element, f"shufflevector {vector} {first}, {vector} poison, {self.type(INT)} zeroinitializer")

    def intrinsic(self, name: str, *args: Lanes) -> Lanes:
        element = args[0].element
        vector = self.type(element)
        function = f"@llvm.{name}.{'' if self.width == 1 else f'v{self.width}'}{_MANGLED[element]}"
        self.declarations[f"declare {vector} {function}({', '.join([vector] * len(args))})"] = None
        return self.value(element, f"call {vector} {function}({', '.join(map(str, args))})")

    def any(self, condition: Lanes) -> str:
        if self.width == 1:
            return condition.name
        bits = self.emit(f"bitcast {condition} to i{self.width}")
        return self.emit(f"icmp ne i{self.width} {bits}, 0")

    def lane(self, lanes: Lanes, index: int) -> str:
        return lanes.name if self.width == 1 else self.emit(f"extractelement {lanes}, i32 {index}")

    def address(self, base: str, offset: int | str) -> str:
        return self.emit(f"getelementptr inbounds double, ptr {base}, i64 {offset}")

    def load(self, pointer: str) -> Lanes:
        return self.value(DOUBLE, f"load {self.type(DOUBLE)}, ptr {pointer}, align 8")

    def store(self, pointer: str, lanes: Lanes) -> None:
        self.lines.append(f"store {lanes}, ptr {pointer}, align 8")

    def addresses(self, base: str, index: Lanes) -> list[str]:
        offsets = (self.emit(f"zext i32 {self.lane(index, lane)} to i64") for lane in range(self.width))
        return [self.address(base, offset) for offset in offsets]

    def gather(self, base: str, index: Lanes) -> Lanes:
        """Loads one by one: gather instructions are slower than that on most processors."""
        loaded = [self.emit(f"load double, ptr {pointer}, align 8") for pointer in self.addresses(base, index)]
        if self.width == 1:
            return Lanes(self, DOUBLE, loaded[0])
        vector = "poison"
        for lane, scalar in enumerate(loaded):
            vector = self.emit(f"insertelement {self.type(DOUBLE)} {vector}, double {scalar}, i32 {lane}")
        return Lanes(self, DOUBLE, vector)

    def scatter(self, base: str, index: Lanes, lanes: Lanes) -> None:
        for lane, pointer in enumerate(self.addresses(base, index)):
            self.lines.append(f"store double {self.lane(lanes, lane)}, ptr {pointer}, align 8")

    def begin(self, label: str) -> None:
        self.lines.append(f"{label}:")
        self.block = label

    def jump(self, label: str) -> None:
        self.lines.append(f"br label %{label}")

    def branch(self, condition: str, if_true: str, if_false: str) -> None:
        self.lines.append(f"br i1 {condition}, label %{if_true}, label %{if_false}")
