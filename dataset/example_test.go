package dataset_test

import (
	"context"
	"fmt"
	"log"

	"github.com/trish-gpu/trish-gpu/dataset"
)

func ExampleOpen() {
	set, err := dataset.Open("testdata/fruit.csv", dataset.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(set.Classes, set.Train.Len(), set.Test.Len(), set.Train.Shape.Size())
	for _, note := range set.Notes {
		fmt.Println(note)
	}
	// Output:
	// [apple banana] 8 2 4
	// The label is taken to be column "label"; --label picks another.
	// With no --test, 2 of the 10 rows are held out for testing, stratified by class, with seed 1.
	// The training mean stands in for 1 missing number in column "weight".
}

func ExampleLoadNamed() {
	set, err := dataset.LoadNamed(context.Background(), "mnist-sample", dataset.NamedOptions{})
	if err != nil {
		log.Fatal(err)
	}
	sampler, err := dataset.NewSampler(dataset.Shuffle, set.Train.Len(), 1)
	if err != nil {
		log.Fatal(err)
	}
	for sampler.Position().Epoch == 0 {
		inputs, labels, err := set.Train.Batch(sampler.Next(2500), len(set.Classes))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(inputs.Shape(), labels.Shape())
	}
	// Output:
	// (2500, 1, 28, 28) (2500, 10)
	// (2500, 1, 28, 28) (2500, 10)
	// (1000, 1, 28, 28) (1000, 10)
}
