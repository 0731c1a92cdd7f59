package report

import (
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const rankedHeight = 18

// rankedBar is a value under a name, give or take a spread.
type rankedBar struct {
	name          string
	value, spread float64
}

// rankedBars draws a bar from 0 for each, from the top down.
type rankedBars []rankedBar

func (f Figure) addRanked(p *plot.Plot) {
	rows, values := make([]plot.Tick, len(f.ranked)), span{0, 0}
	for i, bar := range f.ranked {
		rows[i] = plot.Tick{Value: -float64(i), Label: fitted(bar.name, p.Y.Tick.Label, figureWidth/3)}
		values = span{min(values.low, bar.value-bar.spread), max(values.high, bar.value+bar.spread)}
	}
	if values.high *= 1.04; values.high == values.low {
		values.high = 1
	}
	setRange(&p.X, values, f.X.ticks(values, false))
	setRange(&p.Y, span{0.5 - float64(len(rows)), 0.5}, rows)
	p.Add(f.ranked)
}

// Plot implements plot.Plotter.
func (b rankedBars) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for row, bar := range b {
		const half vg.Length = rankedHeight / 3
		middle := y(-float64(row))
		if fillBox(c, palette[0], x(0), middle-half, x(bar.value), middle+half); bar.spread > 0 {
			fillBox(c, darkInk, x(bar.value-bar.spread), middle-0.6, x(bar.value+bar.spread), middle+0.6)
		}
	}
}
