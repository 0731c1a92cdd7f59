package sample

// Pictures leads from an encoder's features back to the pictures that gave them. Its functions take rows of their own list.
type Pictures struct {
	// Rows has each sample's row in that list.
	Rows []int
	// Thumbnails returns small pixels with so many channels, or for 0 with as many as they need.
	Thumbnails func(rows []int, channels int) (*Samples, error)
	// Mirror turns these rows' samples into those of their mirror images.
	Mirror func(rows []int, samples *Samples) (*Samples, error)
}

// Thumbnails returns the pictures of these samples as small pixels, with their labels. Pictures must not be nil.
func (s *Samples) Thumbnails(indices []int, channels int) (*Samples, error) {
	small, err := s.Pictures.Thumbnails(Gather(s.Pictures.Rows, 1, indices), channels)
	if err != nil {
		return nil, err
	}
	if small.Labels = Gather(s.Labels, 1, indices); s.Targets != nil {
		small.Values, small.Targets = Gather(s.Values, 1, indices), Gather(s.Targets, 1, indices)
	}
	return small, nil
}
