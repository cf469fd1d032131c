package main

func Example() {
	main()
	// Output:
	// hello, larder <nil>
	// hello, larder <nil>
	// hello, larder <nil>
	// loads: 1
}
