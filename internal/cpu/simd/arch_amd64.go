package simd

import "golang.org/x/sys/cpu"

func supported() []*Kernels {
	var sets []*Kernels
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		if !cpu.X86.HasAVX512VNNI {
			avx512.shortProduct, avx512.shortColumns = avx2.shortProduct, avx2.shortColumns
		}
		if !cpu.X86.HasAVX512VNNI || vendor() != amd {
			avx512.foldedProduct, avx512.rowCross, avx512.columnCross = nil, nil, nil
		}
		sets = append(sets, &avx512)
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		sets = append(sets, &avx2)
	}
	return sets
}

// flushBits are MXCSR's flush-to-zero and denormals-are-zero.
const flushBits = 1<<15 | 1<<6

func floatMode() uint32
func setFloatMode(mode uint32)

// amd is the start of "AuthenticAMD", as vendor returns it.
const amd = 'A' | 'u'<<8 | 't'<<16 | 'h'<<24

func vendor() uint32
