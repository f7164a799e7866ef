pub fn parse_term(){}
