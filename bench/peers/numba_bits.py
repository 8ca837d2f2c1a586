"""Operations on 32-bit words for the Numba peers.

Numba widens integers to 64 bits and wraps negative indices. The casts and unsigned indices all through
the kernels undo that, so that LLVM packs as many words into a vector as fit.
"""

from numba import boolean, njit, uint32
from numba.extending import intrinsic

# Neither can be called from Python, which saves most of the compile time. A kernel allocates nothing, so
# it counts no references: the threads would otherwise contend for the counters of the shared tables.
allocating = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
kernel = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)


@intrinsic
def popcount(_, word):
    return uint32(uint32), lambda context, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def shift_left(_, word, places):
    return uint32(uint32, uint32), lambda context, builder, signature, args: builder.shl(*args)


@intrinsic
def below_highest(_, word):
    """The bits under the highest one that is set; none for 0."""

    def generate(context, builder, signature, args):
        constant = args[0].type
        zeros = builder.ctlz(builder.or_(args[0], constant(1)), context.get_constant(boolean, True))
        return builder.lshr(constant(0x7FFFFFFF), zeros)

    return uint32(uint32), generate


@intrinsic
def above_lowest(_, word):
    """The bits over the lowest one that is set; none for 0."""
    return uint32(uint32), lambda context, builder, signature, args: builder.xor(
        args[0], builder.neg(args[0])
    )


@kernel
def copy_into(target, source):
    """Numba's own slice assignment is not vectorised."""
    for n in range(len(source)):
        target[n] = source[n]
