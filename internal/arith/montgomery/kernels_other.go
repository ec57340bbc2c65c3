//go:build !amd64 || purego

package montgomery

func tiers() []tier { return []tier{portableTier} }
