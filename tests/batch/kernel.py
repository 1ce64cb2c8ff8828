from gnss_stf.compiled import kernel


@kernel
def double(value):
    return 2 * value
