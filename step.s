step: inc l
 ret nz
 inc ixl
 ret
 halt
