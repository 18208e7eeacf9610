"""A numba pipeline in which no index counts from the end.

numba tests every index for being negative, which ties up a register for each array's length.
Without this pipeline the methods take a tenth to a third longer.

This uses numba's compiler internals, so pyproject.toml admits only releases that were tested.
"""

from typing import Any

from numba import types
from numba.core import compiler, compiler_machinery, ir, untyped_passes
from numba.extending import intrinsic

_ir: Any = ir
_types: Any = types
_machinery: Any = compiler_machinery
_compiler: Any = compiler
_intrinsic: Any = intrinsic


def _as_unsigned(context: Any, index: Any) -> Any:
    """Cast an integer index, or a tuple of them, to unsigned. A slice stays as it is."""
    kind = index
    if isinstance(index, types.Integer):
        kind = types.uintp
    elif isinstance(index, types.BaseTuple):
        kind = _types.UniTuple(types.uintp, len(index))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Every kernel comes through here. Its loops are short, and unrolling only slows them.
        builder.function.attributes.add("optsize")
        return context.cast(builder, values[0], signature.args[0], kind)

    return kind(index), generate


_unsigned = _intrinsic(_as_unsigned)


class _UnsignedIndices(_machinery.FunctionPass):  # type: ignore[misc]
    _name = "docd_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            statements, block.body = block.body, []
            for statement in statements:
                use = statement.value if isinstance(statement, _ir.Assign) else statement
                if isinstance(use, _ir.SetItem) or (
                    isinstance(use, _ir.Expr) and use.op == "getitem"
                ):
                    at = statement.loc
                    function, index = (block.scope.make_temp(at) for _ in range(2))
                    block.append(_ir.Assign(_ir.Global("unsigned", _unsigned, at), function, at))
                    block.append(
                        _ir.Assign(_ir.Expr.call(function, [use.index], (), at), index, at)
                    )
                    use.index = index
                block.append(statement)
        return True


_machinery.register_pass(mutates_CFG=False, analysis_only=False)(_UnsignedIndices)


class Pipeline(_compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = _compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_UnsignedIndices, untyped_passes.LiteralUnroll)
        passes.finalize()
        return [passes]
