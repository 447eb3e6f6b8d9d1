package lab

import "strings"

// nearest returns the name that word is most likely a slip for, or "".
func nearest(word string, names []string) (best string) {
	word = strings.ToLower(word)
	least := min(2, len(word)/2) + 1
	for _, name := range names {
		if len(word) >= len(name)+least {
			continue
		}
		if d := editDistance(word, strings.ToLower(name)); d < least {
			best, least = name, d
		}
	}
	return best
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
