package simd

// FilterBits is the number of bits after the point in FilterBytes's weights.
const FilterBits = 22

// FilterBytes sets dst to the weighted sum of the first rows of src, rounded and clipped to bytes.
func (k *Kernels) FilterBytes(dst, src []byte, stride int, weights []int32) {
	const half, round = 1 << (FilterBits - 1), 64
	_ = src[(len(weights)-1)*stride+len(dst)-1]
	if last := len(dst) - round; k.filterBytes != nil && last >= 0 {
		k.filterBytes(&dst[0], &src[0], stride, &weights[0], len(weights), len(dst)/round*round, half)
		if last%round != 0 {
			k.filterBytes(&dst[last], &src[last], stride, &weights[0], len(weights), round, half)
		}
		return
	}
	for first := 0; first < len(dst); first += round {
		var sums [round]int32
		count := min(round, len(dst)-first)
		for i, weight := range weights {
			for x, sample := range src[i*stride+first:][:count] {
				sums[x] += weight * int32(sample)
			}
		}
		for x, sum := range sums[:count] {
			dst[first+x] = byte(min(max((sum+half)>>FilterBits, 0), 0xff))
		}
	}
}
