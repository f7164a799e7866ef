fn discount(tier, coupon) {
    if tier == "Staff" { 0.3 }
    else if type_of(tier) == "map" && tier.Member >= 5 { 0.15 }
    else if coupon == "WELCOME" { 0.1 }
    else { 0.0 }
}

fn judge(limit, order) {
    let net = 0.0;
    let gift = ();
    for item in order.items {
        if item.quantity > limit { return #{ Reject: order.id }; }
        if gift == () && item.sku.starts_with("gift-") { gift = item.sku; }
        net += item.quantity * item.price;
    }
    if order.tier == "Guest" && gift != () { #{ Review: gift } }
    else if net > 900.0 { #{ Review: "large" } }
    else { #{ Accept: net * (1.0 - discount(order.tier, order.coupon)) * (1.0 + rate(order.country)) } }
}

fn add(a, b) { a + b }
