package main

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/trish-gpu/trish-gpu/internal/atomicfile"
	"github.com/trish-gpu/trish-gpu/internal/data/embedding"
	"github.com/trish-gpu/trish-gpu/internal/data/read"
	"github.com/trish-gpu/trish-gpu/internal/data/spec"
	"github.com/trish-gpu/trish-gpu/internal/device"
	"github.com/trish-gpu/trish-gpu/internal/rundata"
	"github.com/trish-gpu/trish-gpu/internal/usage"
)

func newEmbedCommand() *cobra.Command {
	var (
		f   *runFlags
		out string
	)
	cmd := &cobra.Command{
		Use:   "embed PATH --out FILE.npy",
		Short: "Write a pretrained encoder's features of pictures or texts",
		Long: `Write a float32 row of features for each picture or text, in the order of predict.

PATH is a picture, a folder of pictures, a table with a column of pictures or of text,
or a .txt file with a text on each line. A picture's row is the class token, and then the
patches' mean, maximum and deviation. A text's row is the sentence's vector.`,
		Example: `  trish-gpu embed photos/ --out features.npy
  trish-gpu embed --encoder sentence-transformers/all-MiniLM-L6-v2 reviews.csv --out vectors.npy`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			console, options := newConsole(cmd), f.values.Data.Read
			defer console.clear()
			listener := console.listener()
			request := device.For(f.values, listener.Note)
			if options.Encoder == spec.NoEncoder {
				return usage.Errorf("embed needs an encoder; give --encoder a name, a folder or auto")
			}
			if err := cmp.Or(usage.Mark(options.Validate()), request.Validate(), checkOutPath(out, "features.npy", "the data", args[0])); err != nil {
				return err
			}
			if request.Threads > 0 {
				// This limits the readers as well as the encoder.
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(request.Threads))
			}
			runner := embedding.Runner{Context: cmd.Context(), Hub: listener.Hub(f.values.Data), OpenDevice: request.OpenEncoder, Progress: console.encoding}
			embedded, err := rundata.Interruptible(cmd.Context(), func() (*read.Embedded, error) { return read.Embed(args[0], spec.WithRunner(options, runner)) })
			if err != nil {
				return err
			}
			for _, note := range embedded.Notes {
				listener.Note(note)
			}
			if err := atomicfile.Write(out, func(w io.Writer) error { return writeNPY(w, embedded.Rows) }); err != nil {
				return err
			}
			return printf(cmd, "Wrote %d×%d features of %s to %s\n", len(embedded.Rows), len(embedded.Rows[0]), embedded.Encoder, out)
		},
	}
	f = newRunFlags(cmd)
	f.add("encoder", "the pretrained `encoder`: auto, a name on Hugging Face's hub, or a folder (default auto)")
	for _, name := range []string{"ignore", "header", "separator", "sheet", "encoding", "skip-bad", "offline"} {
		f.add(name, "")
	}
	f.addGroups(deviceFlags)
	cmd.Flags().StringVar(&out, "out", "", "the NumPy `FILE` to write")
	cobra.CheckErr(cmd.MarkFlagRequired("out"))
	return cmd
}

// writeNPY writes version 1.0 of NumPy's format, with its header padded to 128 bytes.
func writeNPY(w io.Writer, rows [][]float32) error {
	header := fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %d), }", len(rows), len(rows[0]))
	_, err := fmt.Fprintf(w, "\x93NUMPY\x01\x00\x76\x00%-117s\n", header)
	for i := 0; err == nil && i < len(rows); i++ {
		err = binary.Write(w, binary.LittleEndian, rows[i])
	}
	return err
}
