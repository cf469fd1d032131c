// Package docs has no code, only a test of the repository's Markdown files:
//
//   - Each Go snippet is a run of lines, indentation aside, of a .go file that is
//     compiled, so a snippet cannot outlive the API that it shows.
//   - Each relative link leads to a file, and each anchor to a heading.
package docs
