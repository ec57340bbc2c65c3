package ceremony_test

import (
	"flag"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
)

var everyFault = flag.Bool("every-fault", false, "run TestEachFault for all faults, and not only a few")

// planOf returns a plan for a key among five parties, of which three are enough, in which node-b is faulty.
func planOf(fault string) plan {
	p := plan{parties: 5, minimum: 3, threshold: 3, deaf: make([]bool, 5)}
	p.latency = slices.Repeat([][]time.Duration{slices.Repeat([]time.Duration{5 * time.Millisecond}, 5)}, 5)
	p.faults = []incident{{name: fault, party: 1, victim: 3, phase: ceremony.PhaseSearch, number: 1}}
	return p
}

// The five checks hold of a fault that has no effect, so this says what effect each must have.
var effects = map[string]string{
	"dies":                                    "going on without node-b",
	"freezes":                                 "going on without node-b",
	"stays away":                              "going on without node-b",
	"is slower than the cap":                  "node-b kept it waiting",
	"has a full disk":                         "",
	"restarts whenever a search begins":       "node-b broke off 4 attempts",
	"drops each member in turn":               "avoiding node-b",
	"equivocates":                             "guilty: node-b signed two different",
	"opens falsely":                           "guilty: node-b opened another",
	"opens falsely to one":                    "guilty: node-b",
	"reports a false transcript":              "another transcript, and shows no broadcast",
	"sends the wrong kind":                    "node-b sent something else",
	"garbles a broadcast":                     "dispute: ",
	"forges a chunk":                          "node-b sent a broadcast with a bad signature",
	"withholds a broadcast":                   "node-b kept it waiting",
	"sends junk":                              "node-b sent an oversized or malformed frame",
	"replays a broadcast":                     "another transcript, and shows no broadcast",
	"corrupts a transfer":                     "dispute: ",
	"spoils every candidate":                  "gave an account that differs",
	"spoils the filter":                       "", // a candidate that it leads may win first
	"spoils, and keeps quiet":                 "node-b gave an account that differs",
	"spoils, and lies in its account":         "guilty: node-b gave an account",
	"spoils, and gives two accounts":          "dispute: ",
	"stalls":                                  "node-b kept it waiting",
	"stalls, and accuses":                     "kept it waiting",
	"stalls, and claims an earlier wait":      "avoiding node-b: the attempt stood still",
	"stalls, and names another wait to each":  "avoiding node-b",
	"drips":                                   "node-b kept it waiting",
	"accuses falsely":                         "dispute: node-b says that node-d cheats",
	"accuses everyone":                        "dispute: node-b says",
	"forges a dispute":                        "node-b sent a status with a false signature",
	"forges evidence":                         "node-b sent a status with a false signature",
	"never agrees":                            "avoiding node-b: it does not agree",
	"agrees with all but one":                 "avoiding node-b: it does not agree",
	"gives each another ticket":               "node-b",
	"keeps changing its ticket":               "avoiding node-b: it keeps",
	"claims to see only some":                 "going on without node-b",
	"claims to be busy":                       "going on without node-b",
	"claims to give up":                       "node-b broke off 4 attempts",
	"withholds its signature":                 "this node has signed, and waited 10m0s for node-b",
	"disowns what it signed":                  "node-b will not sign",
	"disowns, and then shows the certificate": "guilty: node-b signed a certificate, and also",
	"signs on both sides of a partition":      "guilty: node-b signed two certificates",
}

var usualFaults = []string{
	"spoils, and keeps quiet", "stalls", "stalls, and claims an earlier wait", "forges a dispute", "gives each another ticket",
	"disowns, and then shows the certificate", "signs on both sides of a partition",
}

func TestEachFault(t *testing.T) {
	t.Parallel()
	for _, fault := range faultNames() {
		effect, stated := effects[fault]
		if !stated {
			t.Errorf("%q has no stated effect", fault)
		}
		if !*everyFault && (testing.Short() || !slices.Contains(usualFaults, fault)) {
			continue
		}
		t.Run(fault, func(t *testing.T) {
			simulated.Run(t, func(t *testing.T) {
				w := simulate(t, planOf(fault), false)
				history := slices.DeleteFunc(slices.Clone(w.history), func(line string) bool { return strings.Fields(line)[1] == "node-b" })
				if text := strings.Join(history, "\n"); !strings.Contains(text, effect) {
					t.Errorf("no honest party says %q:\n%s", effect, text)
				}
			})
		})
	}
}
