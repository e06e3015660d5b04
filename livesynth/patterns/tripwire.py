"""Calling a function before each instruction of chosen frames, which may be running in another thread.

The function may raise, and is called again afterwards: code that catches every exception must be stopped too.
"""

import sys
from collections.abc import Callable
from types import CodeType, FrameType

Check = Callable[[FrameType], None]

if sys.version_info >= (3, 12):
    # Python reserves 0, 1, 2 and 5 for debuggers, coverage, profilers and optimisers.
    _TOOLS = (4, 3)

    class Tripwire:
        """Costs nothing until it is armed."""

        def __init__(self, check: Check) -> None:
            self._check = check
            self._codes: list[CodeType] = []
            self._tool: int | None = None

        def enter_thread(self) -> Callable[[], None]:
            """Let frames of this thread be armed, until the result is called."""
            return lambda: None

        def arm(self, frame: FrameType) -> None:
            if self._tool is None:
                self._tool = next((each for each in _TOOLS if sys.monitoring.get_tool(each) is None), _TOOLS[0])
                if sys.monitoring.get_tool(self._tool) is None:
                    sys.monitoring.use_tool_id(self._tool, "livesynth")
                sys.monitoring.register_callback(self._tool, sys.monitoring.events.INSTRUCTION, self._on_instruction)
            self._codes.append(frame.f_code)
            sys.monitoring.set_local_events(self._tool, frame.f_code, sys.monitoring.events.INSTRUCTION)

        def disarm(self) -> None:
            while self._codes and self._tool is not None:
                sys.monitoring.set_local_events(self._tool, self._codes.pop(), 0)

        def _on_instruction(self, _code: CodeType, _offset: int) -> None:
            self._check(sys._getframe(1))

else:
    import weakref
    from functools import partial

    class Tripwire:
        """Traces instructions, since a loop on one line reports no lines."""

        def __init__(self, check: Check) -> None:
            self._check = check
            self._codes: set[int] = set()

        def enter_thread(self) -> Callable[[], None]:
            """Let frames of this thread be armed, until the result is called."""
            debugger = sys.gettrace()
            sys.settrace(self._on_call)
            return partial(sys.settrace, debugger)

        def arm(self, frame: FrameType) -> None:
            self._codes.add(id(frame.f_code))
            frame.f_trace_opcodes = True
            if frame.f_trace is None:
                # An object that only the frame holds, for `_on_event` to see it go.
                frame.f_trace = partial(self._on_event)

        def disarm(self) -> None:
            self._codes.clear()

        def _on_call(self, frame: FrameType, _event: str, _argument: object) -> None:
            if self._codes and id(frame.f_code) in self._codes:
                self.arm(frame)

        def _on_event(self, frame: FrameType, event: str, _argument: object) -> None:
            if id(frame.f_code) not in self._codes:
                frame.f_trace_opcodes = False
            elif event == "opcode":
                try:
                    self._check(frame)
                except BaseException:
                    # When a tracer raises, Python turns tracing off and then drops the frame's tracer.
                    weakref.finalize(frame.f_trace, self._trace_again, frame)
                    raise

        def _trace_again(self, frame: FrameType) -> None:
            sys.settrace(self._on_call)
            self.arm(frame)
