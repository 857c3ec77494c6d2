package rig

// Another returns a gateway in another folder that uses this one's token, for a
// store that the two share or that has been copied. This one must have been started.
func (g *Gateway) Another(dir string) *Gateway {
	return &Gateway{Program: g.Program, Dir: dir, Env: g.Env, token: g.token}
}

// Token returns the admin's token, once the gateway has been started.
func (g *Gateway) Token() string { return g.token }
