package named

import (
	"bufio"
	"fmt"
	"io"

	"github.com/trish-gpu/trish-gpu/internal/data/format/input"
)

const (
	cifarClasses   = 10
	cifarImageSize = 3 * 32 * 32
)

// readCIFAR fills labels, and pixels with an image for each, from one batch of CIFAR-10.
// The batch must hold exactly that many images. They go straight to their final place,
// so that loading needs no second copy of the set.
func readCIFAR(r io.Reader, labels, pixels []byte) error {
	in := bufio.NewReaderSize(r, 1<<18)
	if head, _ := in.Peek(len(cifarPickleStart)); string(head) == cifarPickleStart {
		return readCIFARPickle(in, labels, pixels)
	}
	for i := range labels {
		_, err := io.ReadFull(in, labels[i:i+1])
		if err == nil && labels[i] >= cifarClasses {
			return fmt.Errorf("not a CIFAR-10 batch: image %d has label %d, and labels run from 0 to %d", i+1, labels[i], cifarClasses-1)
		}
		if err == nil {
			_, err = io.ReadFull(in, pixels[i*cifarImageSize:(i+1)*cifarImageSize])
		}
		if input.EndedEarly(err) {
			return fmt.Errorf("the file is cut short: it has %d whole images of %d", i, len(labels))
		} else if err != nil {
			return err
		}
	}
	return input.ExpectEnd(in, fmt.Sprintf("the %d images of a CIFAR-10 batch", len(labels)))
}
