package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const (
	sectionKey = "section"
	helpWidth  = 100
)

// inSection lists the flags that bind declares under a title of their own in the help.
func inSection(cmd *cobra.Command, title string, bind func()) {
	before := map[string]bool{}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { before[flag.Name] = true })
	bind()
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if !before[flag.Name] {
			cobra.CheckErr(cmd.Flags().SetAnnotation(flag.Name, sectionKey, []string{title}))
		}
	})
}

// leadWith puts these flags first in the help, and any others that have no section last, under this title.
func leadWith(cmd *cobra.Command, names []string, others string) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if slices.Contains(names, flag.Name) {
			delete(flag.Annotations, sectionKey)
		} else if flag.Annotations[sectionKey] == nil {
			cobra.CheckErr(cmd.Flags().SetAnnotation(flag.Name, sectionKey, []string{others}))
		}
	})
}

// useSections makes the help of root and its commands wrap the flags and list them by section.
func useSections(root *cobra.Command) {
	cobra.AddTemplateFunc("flagSections", flagSections)
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), ".LocalFlags.FlagUsages", "flagSections .LocalFlags", 1))
}

// flagSections begins with the flags that are in no section, which stand under cobra's own title.
func flagSections(flags *pflag.FlagSet) string {
	titles, sets := []string{""}, []*pflag.FlagSet{{}}
	flags.VisitAll(func(flag *pflag.Flag) {
		title := strings.Join(flag.Annotations[sectionKey], "")
		if !slices.Contains(titles, title) {
			titles, sets = append(titles, title), append(sets, &pflag.FlagSet{})
		}
		sets[slices.Index(titles, title)].AddFlag(flag)
	})
	var text strings.Builder
	for i, set := range sets {
		if i > 0 {
			text.WriteString("\n" + titles[i] + ":\n")
		}
		text.WriteString(set.FlagUsagesWrapped(helpWidth))
	}
	return text.String()
}
