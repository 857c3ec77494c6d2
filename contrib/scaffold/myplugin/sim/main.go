// Command sim stands in for the paging server. It prints what it gets in the
// form that sdktest.RunFarEnd and `hayagane plugin test --far-end` read.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
)

const token = "open-sesame"

type line = map[string]any

func main() {
	address := flag.String("listen", "127.0.0.1:0", "where to listen")
	flag.Parse()
	listener, err := net.Listen("tcp", *address)
	if err != nil {
		log.Fatal(err)
	}
	say(line{
		"config": line{"url": "http://" + listener.Addr().String(), "token": token}, "secret": token,
		"address": "warden", "bad_address": "nobody", "stall_address": "asleep",
	})
	log.Fatal(http.Serve(listener, http.HandlerFunc(page)))
}

func page(w http.ResponseWriter, r *http.Request) {
	switch to := r.PostFormValue("to"); {
	case r.Header.Get("Authorization") != "Bearer "+token:
		w.WriteHeader(http.StatusUnauthorized)
	case to == "warden":
		say(line{"received": r.PostFormValue("text")})
	case to == "asleep":
		say(line{"stalled": true})
		<-r.Context().Done()
	default:
		w.WriteHeader(http.StatusNotFound)
	}
}

func say(l line) {
	text, _ := json.Marshal(l) // It holds only JSON's own types.
	fmt.Printf("%s\n", text)
}
