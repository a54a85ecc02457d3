ctypedef const unsigned char[::1] Bytes
ctypedef unsigned char[::1] MutableBytes
ctypedef short[::1] Shorts
ctypedef int[::1] Ints
ctypedef long long[::1] Longs
