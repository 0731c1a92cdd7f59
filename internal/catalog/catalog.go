// Package catalog is the list of named data sets: what they hold, where they come from, and how the paper trains on them.
package catalog

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"

	"github.com/trish-gpu/trish-gpu/model"
	"github.com/trish-gpu/trish-gpu/trish"
)

// Set describes a published data set: its files, where they may lie and where they come from.
type Set struct {
	Name   string
	Format Format
	Shape  model.Shape
	// NonZeros is the mean number in a row of a sparse set, and 0 for images.
	NonZeros int
	// Files are in the order that the format's reader expects.
	Files []File
	// UnpacksTo is the folder that the publisher's archive holds the files in.
	UnpacksTo string
	// Torchvision is the folder where that library keeps the files.
	Torchvision string
	// Archive, if set, is the one download that holds all the files.
	Archive *File
	// Addresses are tried in order. A file's name completes them.
	Addresses []string
	Classes   []string
	// Mirrors says that the mirror image of a sample keeps its class.
	Mirrors bool
	// Twin names a set whose files have the same names as this one's.
	Twin   string
	Preset Preset
}

// Format is that of a set's files.
type Format int

// The formats.
const (
	Embedded Format = iota
	IDX
	CIFAR
	LIBSVM
)

// Preset is the model and the parameters that the paper gives a set.
type Preset struct {
	Model             string
	Bias              bool
	InitStd           float64
	Epochs, BatchSize int
	TRish             trish.Params
	SGAlpha           float64
	// PixelScale is 0 for the reader's own, 1/255.
	PixelScale float32
}

// File is one file of a named set, under the name that it is published with.
type File struct {
	Name string
	// OtherName is a second name that the same samples go by.
	OtherName string
	// MaxBytes bounds a download, well above the file's size.
	MaxBytes int64
	// Published is the publisher's checksum, as ALGORITHM:HEX. A download that is compressed
	// anew, as Debian's Fashion-MNIST is, matches Unpacked instead.
	Published, Unpacked string
	// Samples is the number of samples that the file holds.
	Samples int
	// ValuesCRC is the CRC-32 of the file's pixels and then its labels. It is cheap enough to
	// check at every load, and holds in every format and compression.
	ValuesCRC uint32
	// HeadCRC is the CRC-32 of the first 1024 bytes of the content. It tells twins apart.
	HeadCRC uint32
}

// Sample names the set that is in the program.
const Sample = "mnist-sample"

const (
	libsvmAddress = "https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary/"
	megabyte      = 1 << 20
)

var (
	digitNames = strings.Split("0123456789", "")
	mnistShape = model.Shape{Channels: 1, Height: 28, Width: 28}
)

func mnistPreset(epochs int) Preset {
	return Preset{
		Model: "cnn", Bias: true, InitStd: 0.1, Epochs: epochs, BatchSize: 128,
		TRish: trish.Params{Alpha: 1, Gamma1: 1.717, Gamma2: 0.0268}, SGAlpha: 0.0609,
	}
}

var sets = []*Set{
	{Name: Sample, Format: Embedded, Shape: mnistShape, Classes: digitNames, Preset: mnistPreset(3)},
	{
		Name: "mnist", Twin: "fashion-mnist", Torchvision: "MNIST/raw", Classes: digitNames, Format: IDX, Shape: mnistShape, Preset: mnistPreset(2),
		Addresses: []string{
			"https://ossci-datasets.s3.amazonaws.com/mnist/",
			"https://storage.googleapis.com/cvdf-datasets/mnist/",
		},
		Files: []File{
			idxFile("train-images-idx3", 60000, 0xf3639b56, 0x654c4f00, "f68b3c2dcbeaaa9fbdd348bbdeb94873",
				"ba891046e6505d7aadcbbe25680a0738ad16aec93bde7f9b65e87a2fc25776db"),
			idxFile("train-labels-idx1", 60000, 0xba07e8ef, 0xc0f8cf52, "d53e105ee54ea40749a09fcbcd1e9432",
				"65a50cbbf4e906d70832878ad85ccda5333a97f0f4c3dd2ef09a8a9eef7101c5"),
			idxFile("t10k-images-idx3", 10000, 0xe4ca5f57, 0xe4a454c7, "9fb629c4189551a2d022fa330f9573f3",
				"0fa7898d509279e482958e8ce81c8e77db3f2f8254e26661ceb7762c4d494ce7"),
			idxFile("t10k-labels-idx1", 10000, 0xee8604d9, 0x661ae8a9, "ec29112dd5afa0611ce80d1b7f02629c",
				"ff7bcfd416de33731a308c3f266cc351222c34898ecbeaf847f06e48f7ec33f2"),
		},
	},
	{
		Name: "fashion-mnist", Mirrors: true, Twin: "mnist", Torchvision: "FashionMNIST/raw", Format: IDX, Shape: mnistShape, Preset: mnistPreset(2),
		Classes: []string{"T-shirt/top", "Trouser", "Pullover", "Dress", "Coat", "Sandal", "Shirt", "Sneaker", "Bag", "Ankle boot"},
		Addresses: []string{
			"https://storage.googleapis.com/tensorflow/tf-keras-datasets/",
			"http://fashion-mnist.s3-website.eu-central-1.amazonaws.com/",
		},
		Files: []File{
			idxFile("train-images-idx3", 60000, 0xae65dccd, 0x6d1b1277, "8d4fb7e6c68d591d4c3dfef9ec88bf0d",
				"c59f468a2f672dc815687fe0f83887768d799fd8a3f3276145d20f83aa44d888"),
			idxFile("train-labels-idx1", 60000, 0x2ed6e46a, 0x5cd300dc, "25c81989df183df01b3e8a0aad5dffbe",
				"bad3541b69d912435c50bb6ba87bec294ff4f6a2e1246121d8633921760443d9"),
			idxFile("t10k-images-idx3", 10000, 0x12728439, 0x36a7b200, "bef4ecab320f06d8554ea6380940ec79",
				"5b4141f0afbad91edebe8549f8fcffe087ea10ca49f1dbef5c9a5cd8815ce37b"),
			idxFile("t10k-labels-idx1", 10000, 0x242bc73f, 0x2064a8c5, "bb300cfdad3c16e7a12a480ee83cd310",
				"0402a96d92fd2663957122ceb108a494c5af83dab82d92729df917d7dec38c34"),
		},
	},
	{
		Name: "cifar10", Mirrors: true, UnpacksTo: "cifar-10-batches-bin", Torchvision: "cifar-10-batches-py", Format: CIFAR,
		Shape: model.Shape{Channels: 3, Height: 32, Width: 32},
		// The paper prints α = 1 and γ1 = 1.051 and no input scaling. These values are inferred
		// from its accuracy and its case shares.
		Preset: Preset{
			Model: "cnn", Bias: true, InitStd: 0.01, Epochs: 5, BatchSize: 128, PixelScale: 1,
			TRish: trish.Params{Alpha: 0.1, Gamma1: 1.151, Gamma2: 0.0089}, SGAlpha: 0.0104,
		},
		Classes:   []string{"airplane", "automobile", "bird", "cat", "deer", "dog", "frog", "horse", "ship", "truck"},
		Addresses: []string{"https://www.cs.toronto.edu/~kriz/"},
		// Each member has a published checksum, so the archive may be packed in any way.
		Archive: &File{Name: "cifar-10-binary.tar.gz", MaxBytes: 512 * megabyte},
		Files: []File{
			cifarFile("data_batch_1", 0xffaea958, "aadd24acce27caa71bf4b10992e9e7b2d74c2540"),
			cifarFile("data_batch_2", 0x7e6d6b22, "c0ba65cce70568cd57b4e03e9ac8d2a5367c1795"),
			cifarFile("data_batch_3", 0xe4023bc2, "1dd00a74ab1d17a6e7d73e185b69dbf31242f295"),
			cifarFile("data_batch_4", 0xbb60a96a, "aab85764eb3584312d3c7f65fd2fd016e36a258e"),
			cifarFile("data_batch_5", 0x3c4bba27, "26e2849e66a845b7f1e4614ae70f4889ae604628"),
			cifarFile("test_batch", 0x4b0e52dc, "67eb016db431130d61cd03c7ad570b013799c88c"),
		},
	},
	libsvmSet("a1a", 123, 14, trish.Params{Alpha: 0.1, Gamma1: 22.90, Gamma2: 2.863}, 0.4471,
		File{Name: "a1a", Samples: 1605, MaxBytes: 32 * megabyte}, File{Name: "a1a.t", Samples: 30956, MaxBytes: 32 * megabyte}),
	libsvmSet("w1a", 300, 12, trish.Params{Alpha: 0.1, Gamma1: 360.8, Gamma2: 5.638}, 0.6541,
		File{Name: "w1a", Samples: 2477, MaxBytes: 32 * megabyte}, File{Name: "w1a.t", Samples: 47272, MaxBytes: 32 * megabyte}),
	libsvmSet("rcv1", 47236, 74, trish.Params{Alpha: 0.3162, Gamma1: 644.4, Gamma2: 10.07}, 10.84,
		File{Name: "rcv1_train.binary.bz2", Samples: 20242, MaxBytes: 2048 * megabyte},
		File{Name: "rcv1_test.binary.bz2", Samples: 677399, MaxBytes: 2048 * megabyte}),
}

func idxFile(stem string, samples int, valuesCRC, headCRC uint32, md5, unpackedSHA256 string) File {
	return File{
		Name: stem + "-ubyte.gz",
		// Some archivers, and so many copies in circulation, put a dot before "idx".
		OtherName: strings.Replace(stem, "-idx", ".idx", 1) + "-ubyte",
		MaxBytes:  64 * megabyte,
		Published: "md5:" + md5, Unpacked: "sha256:" + unpackedSHA256,
		Samples: samples, ValuesCRC: valuesCRC, HeadCRC: headCRC,
	}
}

func cifarFile(stem string, valuesCRC uint32, sha1 string) File {
	return File{
		Name: stem + ".bin", OtherName: stem, MaxBytes: 64 * megabyte,
		Published: "sha1:" + sha1, Samples: 10000, ValuesCRC: valuesCRC,
	}
}

// libsvmSet describes a set of the LIBSVM collection, which publishes row counts and no checksums.
func libsvmSet(name string, features, nonZeros int, params trish.Params, sgAlpha float64, files ...File) *Set {
	return &Set{
		Name: name, Format: LIBSVM, Shape: model.Vector(features), NonZeros: nonZeros, Classes: []string{"-1", "1"},
		Files: files, Addresses: []string{libsvmAddress},
		Preset: Preset{Model: "logistic", Epochs: 1, BatchSize: 64, TRish: params, SGAlpha: sgAlpha},
	}
}

// Names lists the sets.
func Names() (names []string) {
	for _, set := range sets {
		names = append(names, set.Name)
	}
	return names
}

// Find returns nil for an unknown name.
func Find(name string) *Set {
	for _, set := range sets {
		if set.Name == name {
			return set
		}
	}
	return nil
}

// Dir returns the folder of the sets: the given one, or else $TRISH_DATA_DIR, or else one in the user's cache.
func Dir(given string) (string, error) {
	if dir := cmp.Or(given, os.Getenv("TRISH_DATA_DIR")); dir != "" {
		return dir, nil
	}
	cache, err := os.UserCacheDir()
	return filepath.Join(cache, "trish-gpu"), err
}
