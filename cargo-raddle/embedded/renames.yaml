# The calls that leave instrumented code, and that the runtime takes over as `__raddle_NAME`.
# LLVM compiles a pattern anew for each function of a crate, so there is only one.
function: { source: bcmp, target: __raddle_bcmp }
function: { source: memchr, target: __raddle_memchr }
function: { source: memcmp, target: __raddle_memcmp }
function: { source: memcpy, target: __raddle_memcpy }
function: { source: memmove, target: __raddle_memmove }
function: { source: memrchr, target: __raddle_memrchr }
function: { source: memset, target: __raddle_memset }
function: { source: strlen, target: __raddle_strlen }
function: { source: strnlen, target: __raddle_strnlen }
function:
  source: '^_RNvNtNtCs[^_]+_(4core5slice6memchr(14memchr_aligned|7memrchr)|3std2io5stdio(6__print|7__eprint))$'
  transform: '__raddle_\1'
