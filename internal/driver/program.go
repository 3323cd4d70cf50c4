package driver

// Program is somebody else's system, which only containers can run. It is saved
// in test.json, so its paths are absolute.
type Program struct {
	// The nodes' files come from an Image, a Build folder with a Dockerfile,
	// or host files to Pack.
	Image string   `json:"image,omitempty"`
	Build string   `json:"build,omitempty"`
	Pack  []string `json:"pack,omitempty"`

	// Command and Env are templates, expanded for each node. With no Command,
	// the image's own runs.
	Command []string          `json:"command,omitempty"`
	Env     map[string]string `json:"env,omitempty"`
	// Port is where clients connect. A node is ready once it accepts.
	Port int `json:"port,omitempty"`
	// Data is the folder that the wipe fault empties.
	Data string `json:"data,omitempty"`
}
