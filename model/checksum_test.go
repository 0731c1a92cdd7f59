package model

import (
	"bytes"
	"encoding/binary"
	"errors"
	"reflect"
	"slices"
	"testing"
)

// withoutChecksums gives the file that the first release would have written.
func withoutChecksums(data []byte) []byte {
	end := 8 + binary.LittleEndian.Uint64(data)
	rest := data[8+len(checksumMark)+2*checksumDigits+len(`",`) : end]
	text := padded(append([]byte(`{"__metadata__":{`), bytes.TrimRight(rest, " ")...))
	return slices.Concat(binary.LittleEndian.AppendUint64(nil, uint64(len(text))), text, data[end:])
}

func TestEveryFlippedBitIsRefused(t *testing.T) {
	f := version3(t)
	data := encode(t, f)
	headerEnd := 8 + int(binary.LittleEndian.Uint64(data))
	for bit := range 8 * len(data) {
		at, want := bit/8, errHeaderChecksum
		if at >= headerEnd {
			want = errTensorsChecksum
		}
		data[at] ^= 1 << (bit % 8)
		_, err := Read(bytes.NewReader(data))
		if bit%8 == at%8 && err != nil {
			_, err = f.Net.ReadWeights(bytes.NewReader(data))
		}
		// The first 9 bytes say where the header is, and that it is one.
		if err == nil || at > 8 && !errors.Is(err, want) || errors.Is(err, ErrNoMetadata) {
			t.Fatalf("bit %d of byte %d gave the error %v", bit%8, at, err)
		}
		data[at] ^= 1 << (bit % 8)
	}
}

func TestDamageNamesItsEffectToo(t *testing.T) {
	good := encode(t, version1(t))
	for want, data := range map[string][]byte{
		"do not match their checksum; copy it again":     append(slices.Clone(good[:len(good)-1]), 1),
		"checksum, and tensor fc2.bias is not finite":    append(slices.Clone(good[:len(good)-2]), 0xc0, 0x7f),
		"does not match its checksum; copy it again":     edit(good, "4200", "4201"),
		"checksum, and the model has format version 9, ": edit(good, `format":"4"`, `format":"9"`),
	} {
		_, err := Read(bytes.NewBuffer(data))
		wantError(t, err, want)
	}
}

// Another writer may differ from ours in nothing but the space.
func TestAFileSavedAnewKeepsNoChecksum(t *testing.T) {
	want := version1(t)
	data := encode(t, want)
	want.Weights[7], want.Classes[0] = 2, "Gentoo"
	data[len(data)-1] = 0x40
	for _, colon := range []string{`":"`, `": "`} {
		if got, err := Read(bytes.NewReader(edit(data, `" :"`, colon, "Adélie", "Gentoo"))); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("with %s it was read as %+v; error %v", colon, got, err)
		}
	}
}
