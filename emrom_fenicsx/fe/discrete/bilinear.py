"""One compiled bilinear form, assembled by DOLFINx and taken to the blocks of some unknowns."""

from collections.abc import Hashable, Mapping, Sequence

from dolfinx import fem
from dolfinx.fem import petsc
from petsc4py import PETSc

from ...linalg.matrices import Blocks
from .embedding import Embedding

# Up to this many entries for each rank, patterns are kept. A larger matrix costs far less than its factors do.
_MOST_KEPT_ENTRIES = 2_000_000


class Bilinear:
    """A form, with the unknowns of its rows and of its columns. Either side may be on linear elements.

    If it `selects`, each block is simply some of the form's rows and columns.
    """

    def __init__(
        self,
        form: fem.Form,
        sides: Sequence[Mapping[int, Embedding]],
        is_linear: Sequence[bool] = (False, False),
        selects: bool = False,
    ) -> None:
        self._selects = selects
        self.form = form
        self.sides = sides
        self.is_linear = is_linear
        self._whole: PETSc.Mat | None = None
        self._products: dict[Hashable, PETSc.Mat] = {}

    def assemble(self, drops_zeros: bool, keeps_pattern: bool) -> Blocks:
        """Return all of its blocks. If the pattern is kept, it has all its zeros, and the next assembly is faster."""
        whole = self._whole
        if whole is None:
            whole = petsc.create_matrix(self.form)
            allocated = whole.getInfo(PETSc.Mat.InfoType.GLOBAL_SUM)["nz_allocated"]
            keeps_pattern = keeps_pattern and allocated <= _MOST_KEPT_ENTRIES * whole.comm.size
            whole.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, drops_zeros and not keeps_pattern)
        else:
            whole.zeroEntries()
        petsc.assemble_matrix(whole, self.form)
        whole.assemble()
        if not keeps_pattern:
            blocks = self._blocks(whole, keeps_products=False) if whole.norm(PETSc.NormType.FROBENIUS) else {}
            self.forget_pattern()
            whole.destroy()
            return blocks
        # Once the pattern is complete, a zero need not be looked for in it.
        whole.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        self._whole = whole
        return self._blocks(whole, keeps_products=True)

    def forget_pattern(self) -> None:
        """Free what is kept for the next assembly."""
        self._whole, self._products = None, {}

    def _blocks(self, whole: PETSc.Mat, keeps_products: bool) -> Blocks:
        rows, columns = self.sides
        if self._selects:
            return {
                (i, j): whole.createSubMatrix(rows[i].index_set, columns[j].index_set) for i in rows for j in columns
            }
        blocks = {}
        for j, column in columns.items():
            in_column = self._product(j, whole, column.matrix(self.is_linear[1]))
            for i, row in rows.items():
                # A product holds on to its factors and its workspace, and a copy of it does not.
                blocks[i, j] = self._product((i, j), row.matrix(self.is_linear[0], transpose=True), in_column).copy()
                if not keeps_products:
                    self._products.pop((i, j)).destroy()
            if not keeps_products:
                self._products.pop(j).destroy()
        return blocks

    def _product(self, key: Hashable, first: PETSc.Mat, second: PETSc.Mat) -> PETSc.Mat:
        """Return the product of two matrices, in the place of the one that was made from them before."""
        self._products[key] = first.matMult(second, self._products.get(key))
        return self._products[key]
